"""Pictures. Nothing here touches pyplot or any other global state, except the slider."""
