package dev.fxfs.internal.bench.parts;

import dev.fxfs.internal.lsm.BlockCache;
import dev.fxfs.internal.lsm.CompactionGoal;
import dev.fxfs.internal.lsm.Cursor;
import dev.fxfs.internal.lsm.Item;
import dev.fxfs.internal.lsm.Layer;
import dev.fxfs.internal.lsm.LayerSource;
import dev.fxfs.internal.lsm.LsmTree;
import dev.fxfs.internal.lsm.Merge;
import dev.fxfs.internal.lsm.MergeFunction;
import java.io.BufferedOutputStream;
import java.io.IOException;
import java.io.OutputStream;
import java.io.UncheckedIOException;
import java.nio.ByteBuffer;
import java.nio.channels.Channels;
import java.nio.channels.FileChannel;
import java.nio.file.Path;
import java.nio.file.StandardOpenOption;
import java.util.ArrayList;
import java.util.List;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.ExecutorService;
import java.util.concurrent.Executors;
import org.jspecify.annotations.Nullable;

/** Our tree over plain files. One thread flushes and compacts, and a writer waits if it lags. */
final class FxfsStore implements OrderedStore {
  private final Path folder;
  private final BlockCache cache = new BlockCache(CACHE_BYTES);
  private final LsmTree tree = new LsmTree(new WholeValues(), List.of());
  private final ExecutorService merger = Executors.newSingleThreadExecutor();

  /** These two belong to the merger's thread. */
  private final List<FileChannel> files = new ArrayList<>();

  private long lastFileId;

  private CompletableFuture<Void> merged = CompletableFuture.completedFuture(null);
  private long sequence;

  FxfsStore(Path folder) {
    this.folder = folder;
  }

  @Override
  public void put(byte[] key, byte[] value) {
    tree.put(key, value, ++sequence);
    // The estimate includes a frozen memtable, so this waits only once the next one is full too.
    if (tree.memoryBytes() >= (tree.hasFrozen() ? 2 : 1) * MEMTABLE_BYTES) {
      merged.join();
      if (tree.memoryBytes() >= MEMTABLE_BYTES) {
        startFlush();
      }
    }
  }

  @Override
  public byte @Nullable [] get(byte[] key) {
    return tree.get(key);
  }

  @Override
  public long scan(byte[] from, int count) {
    long bytes = 0;
    try (Cursor items = tree.scan(from, null)) {
      for (int i = 0; i < count; i++) {
        Item item = items.next();
        if (item == null) {
          break;
        }
        bytes += item.key().length + item.value().length;
      }
    }
    return bytes;
  }

  @Override
  public void flush() {
    merged.join();
    startFlush();
    merged.join();
  }

  @Override
  public void close() {
    merger.shutdown();
    merged.join();
    try {
      for (FileChannel file : files) {
        file.close();
      }
    } catch (IOException e) {
      throw new UncheckedIOException(e);
    }
  }

  private void startFlush() {
    tree.freeze();
    merged = CompletableFuture.runAsync(this::flushAndCompact, merger);
  }

  private void flushAndCompact() {
    try {
      Merge merge = tree.planFlush();
      while (merge != null) {
        merge.install(write(merge));
        merge = tree.planCompaction(CompactionGoal.BALANCE);
      }
    } catch (IOException e) {
      throw new UncheckedIOException(e);
    }
  }

  private @Nullable Layer write(Merge merge) throws IOException {
    long id = ++lastFileId;
    FileChannel file =
        FileChannel.open(
            folder.resolve("layer-" + id),
            StandardOpenOption.CREATE_NEW,
            StandardOpenOption.READ,
            StandardOpenOption.WRITE,
            StandardOpenOption.DELETE_ON_CLOSE);
    files.add(file);
    OutputStream out = new BufferedOutputStream(Channels.newOutputStream(file), 1 << 20);
    long items =
        merge.writeTo(
            (bytes, offset, length) -> {
              try {
                out.write(bytes, offset, length);
              } catch (IOException e) {
                throw new UncheckedIOException(e);
              }
            });
    out.flush();
    file.force(/* metaData= */ true);
    return items == 0 ? null : Layer.open(new LayerFile(id, file.size(), file), cache);
  }

  private record LayerFile(long id, long sizeBytes, FileChannel file) implements LayerSource {
    @Override
    public void read(long offsetBytes, byte[] into) {
      ByteBuffer buffer = ByteBuffer.wrap(into);
      try {
        while (buffer.hasRemaining()) {
          if (file.read(buffer, offsetBytes + buffer.position()) < 0) {
            throw new IOException("layer " + id + " ends early");
          }
        }
      } catch (IOException e) {
        throw new UncheckedIOException(e);
      }
    }

    @Override
    public void retire() {
      try {
        file.close();
      } catch (IOException e) {
        // It must not throw, and the file is of no more use.
      }
    }
  }

  private static final class WholeValues implements MergeFunction {
    @Override
    public boolean isPartial(byte[] value) {
      return false;
    }

    @Override
    public byte[] merge(byte[] newer, byte[] older) {
      throw new IllegalStateException("no value is partial");
    }
  }
}
