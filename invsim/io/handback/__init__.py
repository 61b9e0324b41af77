"""Handing plans and orders back, in the forms that stock systems import."""
