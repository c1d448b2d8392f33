"""Work in the background: jobs, tasks, live mode, and what is remembered meanwhile."""
