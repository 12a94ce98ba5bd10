"""The Newton system of the interior start and of the active-set rounds. Internal."""
