"""Tiny networks in KataGo's format, with random weights. KataGo itself loads them."""

import gzip

import numpy as np

CHANNELS = 16


class Writer:
    def __init__(self, version, activation, text, seed):
        self.version = version
        self.kind = activation
        self.text = text
        self.rng = np.random.default_rng(seed)
        self.parts = []

    def words(self, *words):
        self.parts += [str(word).encode() for word in words]

    def array(self, count, spread, centre=0.0):
        weights = (centre + spread * self.rng.uniform(-1, 1, count)).astype("<f4")
        as_text = " ".join(repr(float(weight)) for weight in weights).encode()
        self.parts.append(as_text if self.text else b"@BIN@" + weights.tobytes())

    def convolution(self, width, inputs, outputs):
        self.words("conv", width, width, inputs, outputs, 1, 1)
        self.array(width * width * inputs * outputs, (3 / (width * width * inputs)) ** 0.5)

    def matrix(self, inputs, outputs):
        self.words("matrix", inputs, outputs)
        self.array(inputs * outputs, (3 / inputs) ** 0.5)

    def affine(self, inputs, outputs):
        self.matrix(inputs, outputs)
        self.words("bias", outputs)
        self.array(outputs, 0.2)

    def activation(self):
        self.words("activation", *([f"ACTIVATION_{self.kind}"] if self.version >= 11 else []))

    def norm(self, channels, scaled=True):
        self.words("norm", channels, 0.001, int(scaled), 1)
        self.array(channels, 0.2)
        self.array(channels, 0.3, centre=1)
        if scaled:
            self.array(channels, 0.3, centre=1)
        self.array(channels, 0.2)
        self.activation()

    def rms_norm(self, channels):
        self.words("rms", channels, 1e-6)
        self.array(channels, 0.3, centre=1)

    def ordinary(self, channels):
        self.words("ordinary_block", "block")
        self.norm(channels, scaled=False)
        self.convolution(3, channels, 8)
        self.norm(8)
        self.convolution(3, 8, channels)

    def pooling(self, channels):
        self.words("gpool_block", "block")
        self.norm(channels)
        self.convolution(3, channels, 8)
        self.convolution(3, channels, 4)
        self.norm(4)
        self.matrix(12, 8)
        self.norm(8)
        self.convolution(3, 8, channels)

    def nested(self, channels):
        self.words("nested_bottleneck_block", "block", 2)
        self.norm(channels)
        self.convolution(1, channels, 12)
        self.ordinary(12)
        self.pooling(12)
        self.norm(12)
        self.convolution(1, 12, channels)

    def attention(self, channels, learned=False):
        """Four heads in two groups, with keys of 8 channels and values of 4."""
        self.words("transformer_attention_block", "block", 4, 2, 8, 4, 1, int(learned))
        self.rms_norm(channels)
        for outputs in (32, 16, 8):
            self.matrix(channels, outputs)
        self.matrix(16, channels)
        if learned:
            self.words("frequencies", 2, 4, 2)
            self.array(16, 1)
        else:
            self.words("theta", 100.0)

    def learned_attention(self, channels):
        self.attention(channels, learned=True)

    def feed_forward(self, channels):
        self.words("transformer_ffn_block", "block", channels, 24, 1)
        self.rms_norm(channels)
        self.matrix(channels, 24)
        self.matrix(channels, 24)
        self.matrix(24, channels)

    def header(self):
        self.words("tiny", self.version, 22, 19)
        if self.version >= 13:
            self.words(20.0, 15.0, 10.0, 12.0, 30.0, 0.25, 150.0)
        if self.version >= 15:
            self.words(*[0] * 8)

    def trunk(self, blocks, final_norm):
        self.words("trunk", len(blocks), CHANNELS, 8, 8, 4, 4)
        if self.version >= 15:
            self.words(int(final_norm != "batch"), *[0] * 5)
        self.convolution(5, 22, CHANNELS)
        self.matrix(19, CHANNELS)
        for block in blocks:
            getattr(self, block)(CHANNELS)
        if final_norm == "batch":
            self.norm(CHANNELS)
            return
        self.words("rms", CHANNELS, 1e-6, int(final_norm == "board"), 0)
        self.array(CHANNELS, 0.3, centre=1)
        self.array(CHANNELS, 0.2)
        self.activation()

    def policy_head(self):
        policies = 1 if self.version < 12 else 4 if self.version == 16 else 2
        self.words("policy", *([policies, 0, 0, 0] if self.version >= 17 else []))
        self.convolution(1, CHANNELS, 8)
        self.convolution(1, CHANNELS, 4)
        self.norm(4)
        self.matrix(12, 8)
        self.norm(8)
        self.convolution(1, 8, policies)
        if self.version >= 15:
            self.affine(12, 8)
            self.activation()
            self.matrix(8, policies)
        else:
            self.matrix(12, policies)

    def value_head(self):
        self.words("value", *([0, 0, 0] if self.version >= 17 else []))
        self.convolution(1, CHANNELS, 8)
        self.norm(8)
        self.affine(24, 8)
        self.activation()
        self.affine(8, 3)
        self.affine(8, 6 if self.version >= 9 else 4)
        self.convolution(1, 8, 1)


def network_content(
    version=8, blocks=("ordinary", "pooling"), activation="RELU", final_norm="batch", text=False, seed=0
):
    """Unpacked. `blocks` are the names of Writer's methods, and `final_norm` is batch, point or board."""
    writer = Writer(version, activation, text, seed)
    writer.header()
    writer.trunk(blocks, final_norm)
    writer.policy_head()
    writer.value_head()
    return b"\n".join(writer.parts) + b"\n"


def write_network(path, **shape):
    """A .bin.gz or a .txt.gz, by the name of `path`."""
    path.write_bytes(gzip.compress(network_content(text=path.name.endswith(".txt.gz"), **shape), mtime=0))
    return path
