"""Systems that are written as equations, in the plain part of XPPAUT's language."""
