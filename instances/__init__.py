"""Models' data: networks, plans, their files, and the plan checker. Imports no solver."""
