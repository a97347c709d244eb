"""Two convolutions with nothing between them, computed as one."""

from typing import cast

import torch
from torch import Tensor, nn
from torch.nn.functional import conv2d


def composed(first: nn.Conv2d, second: nn.Conv2d, x: Tensor) -> Tensor:
    """`second(first(x))` up to rounding, for images of one row and odd kernels padded "same".

    One longer kernel takes far fewer products where `x` has fewer channels than `first` makes.
    """
    reach = first.kernel_size[1] // 2, second.kernel_size[1] // 2
    edge = reach[0] + 2 * reach[1]
    if x.shape[3] < 2 * edge:
        return second(first(x))
    inner = first.weight.transpose(0, 1)
    weight = conv2d(inner, second.weight.flip(3), padding=(0, 2 * reach[1])).transpose(0, 1)
    bias = second.weight.sum(dim=(2, 3)) @ cast(Tensor, first.bias) + cast(Tensor, second.bias)
    weight = weight.contiguous(memory_format=torch.channels_last)
    y = conv2d(x, weight, bias, padding=(0, sum(reach)))
    # Near the ends, `second` sees its own zero padding, which the single kernel knows nothing of.
    ends = second(first(torch.cat([x[..., :edge], x[..., -edge:]], dim=3)))
    columns = torch.arange(-reach[1], reach[1], device=x.device)
    y[..., columns] = ends[..., columns]
    return y
