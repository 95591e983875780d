"""What makes reliq's integrals and sums right under ``sympy.lambdify``."""
