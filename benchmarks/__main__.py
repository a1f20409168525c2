"""`python -m benchmarks` compares the two methods; the other modules run by name."""

from .methods import main

main()
