package dev.fxfs.internal.nio;

import com.google.errorprone.annotations.CanIgnoreReturnValue;
import dev.fxfs.internal.device.FxfsException;
import dev.fxfs.internal.store.blob.Blobs;
import java.io.IOException;
import java.nio.file.FileSystem;

/** The blobs of a file system's volume, for as long as that is open. Thread-safe. */
public final class BlobAccess {
  private final FxfsFileSystem fileSystem;
  private final FxfsPath root;

  /** The work of one call. */
  public interface Work<T> {
    T run(Blobs blobs) throws IOException;
  }

  public BlobAccess(FileSystem fileSystem) {
    this.fileSystem = FxfsFileSystem.of(fileSystem);
    root = this.fileSystem.getPath("/");
  }

  public <T> T read(Work<T> work) throws IOException {
    return root.call(
        walker -> {
          try {
            return work.run(fileSystem.blobs());
          } catch (FxfsException e) {
            throw ExceptionMapper.ofImage(e, fileSystem.address().image());
          }
        });
  }

  @CanIgnoreReturnValue
  public <T> T change(Work<T> work) throws IOException {
    fileSystem.checkWritable();
    return read(
        blobs -> {
          T result = work.run(blobs);
          fileSystem.image().noteDurable();
          return result;
        });
  }
}
