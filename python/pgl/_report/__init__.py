"""The page that a result's `report` method writes."""
