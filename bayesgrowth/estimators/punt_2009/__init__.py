"""Methods A to H of Punt et al. 2009."""
