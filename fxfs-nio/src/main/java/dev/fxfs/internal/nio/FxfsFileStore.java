package dev.fxfs.internal.nio;

import static java.util.Objects.requireNonNull;

import dev.fxfs.internal.device.BlockDevice;
import dev.fxfs.internal.posix.backend.SpaceUsage;
import java.io.IOException;
import java.nio.file.FileStore;
import java.nio.file.attribute.FileAttributeView;
import java.nio.file.attribute.FileStoreAttributeView;
import java.nio.file.attribute.PosixFileAttributeView;
import java.nio.file.attribute.UserDefinedFileAttributeView;
import org.jspecify.annotations.Nullable;

/** The space of a volume, as {@code df} would show it. */
final class FxfsFileStore extends FileStore {
  private final FxfsFileSystem fileSystem;

  FxfsFileStore(FxfsFileSystem fileSystem) {
    this.fileSystem = fileSystem;
  }

  @Override
  public String name() {
    return fileSystem.address().volume();
  }

  @Override
  public String type() {
    return VolumeAddress.SCHEME;
  }

  /** Also true once a failing device has stopped all writes. */
  @Override
  public boolean isReadOnly() {
    return fileSystem.isReadOnly() || fileSystem.vfs().isReadOnly();
  }

  @Override
  public long getTotalSpace() throws IOException {
    return space().totalBytes();
  }

  @Override
  public long getUsableSpace() throws IOException {
    return space().availableBytes();
  }

  @Override
  public long getUnallocatedSpace() throws IOException {
    return space().freeBytes();
  }

  @Override
  public long getBlockSize() {
    return BlockDevice.BLOCK_BYTES;
  }

  @Override
  public boolean supportsFileAttributeView(Class<? extends FileAttributeView> type) {
    return type.isAssignableFrom(PosixFileAttributeView.class)
        || type == UserDefinedFileAttributeView.class;
  }

  @Override
  public boolean supportsFileAttributeView(String name) {
    return NamedAttributes.VIEWS.contains(name);
  }

  @Override
  public <V extends FileStoreAttributeView> @Nullable V getFileStoreAttributeView(Class<V> type) {
    requireNonNull(type);
    return null;
  }

  @Override
  public Object getAttribute(String attribute) throws IOException {
    return switch (attribute) {
      case "totalSpace" -> getTotalSpace();
      case "usableSpace" -> getUsableSpace();
      case "unallocatedSpace" -> getUnallocatedSpace();
      default ->
          throw new UnsupportedOperationException(
              "'" + attribute + "' is none of totalSpace, usableSpace and unallocatedSpace");
    };
  }

  @Override
  public String toString() {
    return fileSystem.toString();
  }

  private SpaceUsage space() throws IOException {
    return fileSystem.getPath("/").call(walker -> fileSystem.vfs().space());
  }
}
