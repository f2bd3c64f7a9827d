"""What one study of a campaign asks for, step by step. It yields lists of jobs, and is sent their answers."""
