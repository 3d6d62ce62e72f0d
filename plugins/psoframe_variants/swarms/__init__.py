"""`pso` and the other pure swarms, which use no model of the objective and no local solver."""
