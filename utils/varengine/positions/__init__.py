"""data_config, and the positions that it lists or names."""
