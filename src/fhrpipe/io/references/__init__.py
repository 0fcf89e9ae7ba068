"""Read references, which are beat times or heart rate traces, from files and arrays."""
