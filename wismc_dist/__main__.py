"""``python -m wismc_dist`` is the ``wismc`` command."""

from wismc_dist.cli.main import main

if __name__ == "__main__":
    main()
