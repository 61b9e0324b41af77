"""What is simulated: system, demand, supply, costs, and the shapes of logs and histories."""
