"""The paper's experiment: many scenarios and trials, and the statistics of its three claims."""
