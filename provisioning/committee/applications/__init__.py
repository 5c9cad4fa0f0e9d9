"""Applications: what is asked, the checklist, and the steps that an application may take."""
