"""The page of each study that has a target of its own."""
