package dev.fxfs.internal.fuse.jnr;

import dev.fxfs.internal.fuse.linux.AccessTimes;
import dev.fxfs.internal.fuse.linux.ListingOffsets;
import dev.fxfs.internal.fuse.linux.Modes;
import dev.fxfs.internal.posix.Vfs;
import dev.fxfs.internal.posix.backend.DirectoryEntry;
import dev.fxfs.internal.posix.backend.FileType;
import java.nio.ByteBuffer;
import java.util.Arrays;
import java.util.List;
import jnr.ffi.Memory;
import jnr.ffi.Pointer;
import jnr.ffi.Struct;
import jnr.ffi.provider.jffi.ClosureHelper;
import ru.serce.jnrfuse.FuseFillDir;
import ru.serce.jnrfuse.struct.FileStat;

/**
 * The readdir callback. An offset stands for an entry's cookie, so no listing is held in memory.
 */
final class ReaddirOperation {
  private static final long DOT_COOKIE = 1;
  private static final long DOT_DOT_COOKIE = 2;

  /** About as many as fill a reply of one page. */
  private static final int BATCH_ENTRIES = 128;

  /** Too long for any reply, since the kernel asks for at most 32 pages of at most 64 KiB. */
  private static final int OVERSIZED_NAME_BYTES = 2 << 20;

  private final ListingOffsets offsets = new ListingOffsets();
  private final Vfs vfs;
  private final AccessTimes accessTimes;
  private final ByteBuffer oversizedName = ByteBuffer.allocateDirect(OVERSIZED_NAME_BYTES + 1);

  ReaddirOperation(Vfs vfs, AccessTimes accessTimes) {
    this.vfs = vfs;
    this.accessTimes = accessTimes;
    byte[] name = new byte[OVERSIZED_NAME_BYTES];
    Arrays.fill(name, (byte) 'x');
    oversizedName.put(0, name);
  }

  void list(long directory, long offset, Pointer buffer, Pointer filler) {
    Reply reply = new Reply(buffer, filler);
    accessTimes.noteListing(directory, /* openFlags= */ 0);
    if (offset < DOT_COOKIE) {
      reply.add(new byte[] {'.'}, directory, FileType.DIRECTORY, DOT_COOKIE);
    }
    if (offset < DOT_DOT_COOKIE) {
      long parent = vfs.getAttributes(directory).parent();
      reply.add(new byte[] {'.', '.'}, parent, FileType.DIRECTORY, DOT_DOT_COOKIE);
    }
    List<DirectoryEntry> entries =
        vfs.list(directory, offsets.cookieAt(directory, offset), BATCH_ENTRIES + 1);
    for (int i = 0; i < Math.min(BATCH_ENTRIES, entries.size()); i++) {
      DirectoryEntry entry = entries.get(i);
      long after =
          offsets.after(directory, entry, i + 1 < entries.size() ? entries.get(i + 1) : null);
      reply.add(entry.name().toBytes(), entry.inode(), entry.type(), after);
    }
    if (entries.isEmpty()) {
      // If it is offered no entry, libfuse treats the directory as empty after any later seekdir.
      reply.offer(oversizedName, Long.MAX_VALUE);
    }
  }

  /** Takes entries until one does not fit. */
  private static final class Reply {
    private final Pointer buffer;
    private final FuseFillDir filler;
    private final FileStat stat;
    private final Pointer statMemory;
    private boolean full;

    Reply(Pointer buffer, Pointer function) {
      ClosureHelper closures = ClosureHelper.getInstance();
      this.buffer = buffer;
      this.filler =
          closures
              .getNativeConveter(FuseFillDir.class)
              .fromNative(function, closures.getFromNativeContext());
      this.stat = new FileStat(buffer.getRuntime());
      this.statMemory = Memory.allocateDirect(buffer.getRuntime(), Struct.size(stat), true);
      stat.useMemory(statMemory);
    }

    void add(byte[] name, long inode, FileType type, long cookie) {
      stat.st_ino.set(inode);
      stat.st_mode.set(Modes.modeOf(type, 0));
      offer(ByteBuffer.wrap(Arrays.copyOf(name, name.length + 1)), cookie);
    }

    void offer(ByteBuffer name, long cookie) {
      full = full || filler.apply(buffer, name, statMemory, cookie) != 0;
    }
  }
}
