"""`gp_swarm`, Optuna's default sampler, and the models of the objective that steer a swarm."""
