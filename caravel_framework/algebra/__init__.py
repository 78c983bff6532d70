"""Number types, recorded arithmetic and its replay, linear algebra, series and interpolation."""
