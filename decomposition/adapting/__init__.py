"""Make a plan for one instance fit another that differs from it in some figures."""
