"""The series that a book needs, by kind of risk factor, in our units."""
