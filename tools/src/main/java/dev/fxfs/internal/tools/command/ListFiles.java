package dev.fxfs.internal.tools.command;

import dev.fxfs.internal.archive.Listing;
import dev.fxfs.internal.archive.VolumePath;
import dev.fxfs.internal.device.FxfsException;
import dev.fxfs.internal.device.Printable;
import dev.fxfs.internal.posix.Vfs;
import dev.fxfs.internal.posix.backend.FileType;
import dev.fxfs.internal.posix.backend.Inode;
import dev.fxfs.internal.posix.backend.Name;
import dev.fxfs.internal.tools.host.VolumeChoice;
import java.util.Locale;
import java.util.function.Consumer;

/** Tells of each entry of a directory, or of one file, and returns true. */
public record ListFiles(VolumeChoice volume, byte[] path) implements FileRequest<Boolean> {
  @Override
  public Class<Boolean> resultType() {
    return Boolean.class;
  }

  @Override
  public boolean writes() {
    return false;
  }

  @Override
  public Boolean runOn(FileAccess files, Consumer<Event> events, Streams client) {
    return files.read(
        vfs -> {
          boolean follow = path.length > 0 && path[path.length - 1] == '/';
          try (VolumePath found = VolumePath.find(vfs, path, follow)) {
            if (!found.inode().isDirectory()) {
              events.accept(describe(vfs, found.name(), found.inode()));
              return true;
            }
            Listing listing = new Listing(vfs, found.inode().id());
            for (Name name = listing.next(); name != null; name = listing.next()) {
              files.requireOpen();
              tellOf(vfs, found.inode().id(), name, events);
            }
            return true;
          }
        });
  }

  private static void tellOf(Vfs vfs, long directory, Name name, Consumer<Event> events) {
    Event event = null;
    try {
      Inode inode = vfs.lookup(directory, name);
      if (inode != null) {
        try {
          event = describe(vfs, name, inode);
        } finally {
          vfs.forget(inode.id(), 1);
        }
      }
    } catch (FxfsException e) {
      event = new Event.Skipped(Printable.of(name.toBytes()) + ": " + e.getMessage());
    }
    if (event != null) {
      events.accept(event);
    }
  }

  private static Event.Listed describe(Vfs vfs, Name name, Inode inode) {
    return new Event.Listed(
        Printable.of(name.toBytes()),
        inode.type().name().toLowerCase(Locale.ROOT),
        inode.permissions(),
        inode.links(),
        Integer.toUnsignedLong(inode.uid()),
        Integer.toUnsignedLong(inode.gid()),
        inode.sizeBytes(),
        inode.modifyTime().seconds(),
        inode.type() == FileType.SYMLINK ? Printable.of(vfs.readLink(inode.id())) : null);
  }
}
