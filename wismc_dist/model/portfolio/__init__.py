"""Many stocks at once.

`correlation` measures how they move together, `copula` joins their own laws into scenarios, and `measures` are
functions of a book's profit in those.
"""
