"""Many cars together: a national fleet, a pool, and the price that an aggregator pays."""
