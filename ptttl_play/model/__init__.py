"""What a song is, in musical time. It imports nothing else of ours."""
