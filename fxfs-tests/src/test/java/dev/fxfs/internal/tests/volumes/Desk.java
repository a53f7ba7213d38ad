package dev.fxfs.internal.tests.volumes;

import static org.assertj.core.api.Assertions.assertThat;

import dev.fxfs.internal.posix.Owner;
import dev.fxfs.internal.posix.RenameMode;
import dev.fxfs.internal.posix.Vfs;
import dev.fxfs.internal.posix.backend.FileType;
import dev.fxfs.internal.posix.backend.Inode;
import dev.fxfs.internal.posix.backend.Name;
import dev.fxfs.internal.posix.local.LocalBackend;
import dev.fxfs.internal.store.volume.VolumeLease;
import java.nio.ByteBuffer;
import java.time.Clock;
import java.time.Duration;
import java.util.List;

/** The files of a leased volume or snapshot, by path. It keeps no inode open. */
final class Desk implements AutoCloseable {
  private final VolumeLease lease;
  private final Vfs vfs;

  Desk(VolumeLease lease) {
    this.lease = lease;
    vfs = new Vfs(new LocalBackend(lease.volume(), Duration.ZERO), Clock.systemUTC());
  }

  Vfs vfs() {
    return vfs;
  }

  long id(String path) {
    long id = Vfs.ROOT;
    for (String name : path.isEmpty() ? new String[0] : path.split("/")) {
      Inode inode = vfs.lookup(id, Name.of(name));
      if (inode == null) {
        return 0;
      }
      id = inode.id();
      vfs.forget(id, 1);
    }
    return id;
  }

  long make(String path, FileType type, int uid) {
    long id = vfs.create(parentOf(path), nameOf(path), type, 0755, 0, new Owner(uid, uid)).id();
    vfs.forget(id, 1);
    return id;
  }

  long file(String path) {
    long id = id(path);
    return id == 0 ? make(path, FileType.REGULAR, 0) : id;
  }

  void write(String path, long offset, byte[] bytes) {
    long id = file(path);
    for (int done = 0; done < bytes.length; ) {
      done += vfs.write(id, offset + done, ByteBuffer.wrap(bytes, done, bytes.length - done));
    }
  }

  byte[] read(String path) {
    long id = id(path);
    ByteBuffer bytes = ByteBuffer.allocate((int) vfs.getAttributes(id).sizeBytes());
    assertThat(vfs.read(id, 0, bytes)).isEqualTo(bytes.capacity());
    return bytes.array();
  }

  void copy(String from, String to) {
    long size = vfs.getAttributes(id(from)).sizeBytes();
    assertThat(vfs.copy(id(from), 0, file(to), 0, size)).isEqualTo(size);
  }

  void remove(String path) {
    vfs.unlink(parentOf(path), nameOf(path));
  }

  void link(String from, String to) {
    vfs.forget(vfs.link(id(from), parentOf(to), nameOf(to)).id(), 1);
  }

  void move(String from, String to) {
    vfs.rename(parentOf(from), nameOf(from), parentOf(to), nameOf(to), RenameMode.REPLACE);
  }

  List<String> names() {
    return vfs.list(Vfs.ROOT, 0, Integer.MAX_VALUE).stream()
        .map(entry -> entry.name().toString())
        .sorted()
        .toList();
  }

  @Override
  public void close() {
    lease.close();
  }

  private long parentOf(String path) {
    return id(path.substring(0, Math.max(0, path.lastIndexOf('/'))));
  }

  private static Name nameOf(String path) {
    return Name.of(path.substring(path.lastIndexOf('/') + 1));
  }
}
