"""The rules that a call names, ours and the user's own: finding them, and pricing and settling under each."""
