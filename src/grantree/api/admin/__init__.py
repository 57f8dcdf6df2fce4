"""The admin routes: Litestar controllers, one module for each kind of record."""
