"""The layers of MixSleepNet. Equation numbers are those of Ji et al. (2024)."""

import math

import torch
from torch import Tensor, nn

Shape = tuple[int, int, int]  # Channels, bands, time.

_GRAPH_FILTERS = 64
_CHEBYSHEV_ORDER = 7
_PENALTY = 0.0005


class MixSleepNetModule(nn.Module):
    def __init__(
        self, shape: Shape, n_classes: int, *, graph: bool, volume: bool, attention: bool
    ) -> None:
        super().__init__()
        self.volume = VolumeBranch(shape, attention) if volume else None
        self.graph = GraphBranch(shape[0], shape[1]) if graph else None
        width = sum(branch.width for branch in (self.volume, self.graph) if branch is not None)
        self.head = nn.Sequential(
            nn.Linear(width, 64), nn.ReLU(), nn.Dropout(0.5), nn.Linear(64, n_classes)
        )

    def forward(self, waves: Tensor, entropy: Tensor) -> tuple[Tensor, Tensor]:
        """(batch, channels, bands, time) and (batch, channels, bands) -> logits and a penalty."""
        parts, penalty = [], waves.new_zeros(())
        if self.volume is not None:
            parts.append(self.volume(waves))
        if self.graph is not None:
            nodes, penalty = self.graph(entropy)
            parts.append(nodes)
        return self.head(torch.cat(parts, dim=1)), penalty


class Attention(nn.Module):
    """Eq. 3 on the mean over filters, with the softmax over time."""

    def __init__(self, shape: Shape) -> None:
        super().__init__()
        _, bands, time = shape
        self.to_bands = nn.Parameter(nn.init.xavier_uniform_(torch.empty(time, bands)))
        self.to_time = nn.Parameter(nn.init.xavier_uniform_(torch.empty(bands, time)))
        self.bias = nn.Parameter(torch.zeros(shape))

    def forward(self, x: Tensor) -> Tensor:
        scores = x.mean(dim=1) @ self.to_bands @ self.to_time + self.bias
        return x * scores.softmax(dim=-1).unsqueeze(1)


class VolumeBranch(nn.Module):
    def __init__(self, shape: Shape, attention: bool) -> None:
        super().__init__()
        shape, width = (shape[0], shape[1], shape[2] // 3), 25
        attend = Attention if attention else nn.Identity
        first = nn.Conv3d(1, width, 3, stride=(1, 1, 3), padding=(1, 1, 0))
        self.layers = nn.Sequential(first, nn.ReLU(inplace=True), attend(shape))
        for filters in (50, 100, 200):
            window = (min(shape[0], 2), min(shape[1], 2), min(shape[2], 2))
            span = 3 if shape[0] > 1 else 1  # With one channel, the outer taps see only padding.
            block = nn.Sequential(
                nn.BatchNorm3d(width),
                nn.ReLU(inplace=True),
                nn.Conv3d(width, 4 * filters, 1, bias=False),
                nn.BatchNorm3d(4 * filters),
                nn.ReLU(inplace=True),
                nn.Conv3d(
                    4 * filters, filters, (span, 3, 1), padding=(span // 2, 1, 0), bias=False
                ),
                nn.Conv3d(filters, filters, (1, 1, 3), padding=(0, 0, 1), bias=False),
                attend(shape),
                nn.AvgPool3d(window),
            )
            self.layers.append(block)
            shape = (shape[0] // window[0], shape[1] // window[1], shape[2] // window[2])
            width = filters
        self.width = width * math.prod(shape)
        self.layers.to(memory_format=torch.channels_last_3d)  # type: ignore[call-overload]

    def forward(self, waves: Tensor) -> Tensor:
        return self.layers(waves.unsqueeze(1)).flatten(1)


class ChebyshevConvolution(nn.Module):
    def __init__(self, n_inputs: int) -> None:
        super().__init__()
        self.mix = nn.Linear(_CHEBYSHEV_ORDER * n_inputs, _GRAPH_FILTERS)

    def forward(self, nodes: Tensor, adjacency: Tensor) -> Tensor:
        # Symmetric and normalised, the eigenvalues stay in [-1, 1], where the recursion is bounded.
        symmetric = (adjacency + adjacency.mT) / 2
        scale = (symmetric.abs().sum(dim=-1) + 1e-6).rsqrt()
        laplacian = -scale.unsqueeze(-1) * symmetric * scale.unsqueeze(-2)
        terms = [nodes, laplacian @ nodes]
        while len(terms) < _CHEBYSHEV_ORDER:
            terms.append(2 * laplacian @ terms[-1] - terms[-2])
        return self.mix(torch.cat(terms, dim=-1))


class GraphBranch(nn.Module):
    def __init__(self, n_channels: int, n_bands: int) -> None:
        super().__init__()
        self.closeness = nn.Parameter(torch.rand(n_bands) / n_bands)
        self.to_edges = nn.Linear(n_bands, n_channels, bias=False)
        self.first = ChebyshevConvolution(n_bands)
        self.second = ChebyshevConvolution(_GRAPH_FILTERS)
        self.width = n_channels * _GRAPH_FILTERS

    def forward(self, nodes: Tensor) -> tuple[Tensor, Tensor]:
        differences = nodes.unsqueeze(1) - nodes.unsqueeze(2)
        functional = (differences.abs() @ self.closeness).relu().softmax(dim=-1)  # Eq. 4
        temporal = self.to_edges(nodes)  # Eq. 6
        first = self.first(nodes, temporal).relu()
        joined = (self.second(first, functional) + first).relu()  # Eq. 8
        smoothness = differences.square().sum(dim=-1) * functional
        penalty = (smoothness + functional.square() + temporal.square()).sum(dim=(1, 2))  # Eq. 5, 7
        return joined.flatten(1), _PENALTY * penalty.mean()
