"""What several methods have in common. None of these is a method itself."""
