package dev.fxfs.internal.fsck.salvage;

import dev.fxfs.internal.lsm.LayerSink;
import dev.fxfs.internal.lsm.LayerSource;
import dev.fxfs.internal.store.format.Extent;
import java.util.List;
import java.util.function.Consumer;

/** One layer file of a salvaged tree. Trees that share a layer have the same piece. */
public sealed interface Piece {
  /** Writes the whole file, or nothing if it has no item. */
  void writeTo(LayerSink sink);

  /** A sound layer, where it lies on the device. */
  record Sound(LayerSource source, List<Extent> extents) implements Piece {
    @Override
    public void writeTo(LayerSink sink) {
      new Loose(source).writeTo(sink);
    }
  }

  /** A file that is not on the device. */
  record Loose(LayerSource source) implements Piece {
    private static final int COPY_BYTES = 256 * 1024;

    @Override
    public void writeTo(LayerSink sink) {
      for (long at = 0; at < source.sizeBytes(); at += COPY_BYTES) {
        byte[] bytes = new byte[(int) Math.min(COPY_BYTES, source.sizeBytes() - at)];
        source.read(at, bytes);
        sink.write(bytes, 0, bytes.length);
      }
    }
  }

  /** Records that are in no file yet. */
  record Unwritten(Consumer<LayerSink> writer) implements Piece {
    @Override
    public void writeTo(LayerSink sink) {
      writer.accept(sink);
    }
  }
}
