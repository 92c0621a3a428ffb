"""Linear problems on several axes that are no Kronecker sum: project space, and invert in time."""

from .route import PROJECTION_BYTES, ProjectedLaplace, projects
