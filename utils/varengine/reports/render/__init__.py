"""Tables and charts as pages, workbooks and figures. It knows nothing of risk."""
