"""What a fit returns, and its parts."""
