"""Our own estimator: the likeliest whole train of fetal beats."""
