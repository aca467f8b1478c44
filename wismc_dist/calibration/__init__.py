"""The job, its plan, the workers' tasks, the run store, selection and the nightly refit."""
