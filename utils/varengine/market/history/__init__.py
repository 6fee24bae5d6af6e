"""From separate series to one history: alignment, proxies, endings and frequency."""
