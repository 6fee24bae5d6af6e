"""Monte Carlo paths: their normal draws, their aim at the losses, and how many are needed."""
