"""Where water leaves the ground: the prisms that it might lift, and the gradient in each."""
