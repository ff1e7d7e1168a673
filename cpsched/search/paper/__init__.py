"""The methods of Nonato and Peano: a genetic algorithm and two kinds of path relinking."""
