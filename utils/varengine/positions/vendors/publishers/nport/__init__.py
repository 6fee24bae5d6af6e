"""Form N-PORT, in which every US fund files its holdings with the SEC."""
