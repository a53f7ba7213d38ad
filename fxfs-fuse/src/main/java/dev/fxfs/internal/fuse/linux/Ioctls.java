package dev.fxfs.internal.fuse.linux;

import dev.fxfs.internal.device.ErrorCode;
import dev.fxfs.internal.device.FxfsException;
import dev.fxfs.internal.posix.Vfs;
import dev.fxfs.internal.posix.backend.InodeFlag;
import java.nio.ByteBuffer;
import java.util.Set;
import java.util.function.ToIntFunction;
import org.jspecify.annotations.Nullable;

/**
 * The ioctls of {@code chattr}, {@code lsattr} and {@code fstrim}, for both drivers. The kernel
 * checks no privilege for a trim, and before Linux 5.13 none for flags. Thread-safe.
 *
 * <pre>
 * fsxattr       0 xflags  4 extent size  8 extents  12 project  16 CoW extent size  20 unused
 * fstrim_range  0 start  8 length  16 shortest run
 * </pre>
 */
public final class Ioctls {
  /** The commands, by type and number, which unlike direction and size are the same everywhere. */
  public enum Command {
    GET_FLAGS('f' << 8 | 1, 0, 4),
    SET_FLAGS('f' << 8 | 2, 4, 0),
    GET_FSXATTR('X' << 8 | 31, 0, 28),
    SET_FSXATTR('X' << 8 | 32, 28, 0),
    TRIM('X' << 8 | 121, 24, 24);

    private final int number;
    private final int inBytes;
    private final int outBytes;

    Command(int number, int inBytes, int outBytes) {
      this.number = number;
      this.inBytes = inBytes;
      this.outBytes = outBytes;
    }

    /** Null for another command, or if the caller's buffers are too small for this one. */
    public static @Nullable Command of(int command, int inBytes, int outBytes) {
      for (Command each : values()) {
        if (each.number == (command & 0xffff)
            && inBytes >= each.inBytes
            && outBytes >= each.outBytes) {
          return each;
        }
      }
      return null;
    }
  }

  /** One call. It owns its argument, so it may be run after its request's buffer has gone. */
  public record Call(Command command, long inode, int uid, int thread, ByteBuffer argument) {}

  private final Vfs vfs;
  private final ServerOptions options;
  private final boolean kernelChecksOwner;

  public Ioctls(Vfs vfs, ServerOptions options, boolean kernelChecksOwner) {
    this.vfs = vfs;
    this.options = options;
    this.kernelChecksOwner = kernelChecksOwner;
  }

  /** Whether it asks for {@code +i} or {@code +a}, which would refuse pages that are dirty now. */
  public static boolean protects(Call call) {
    return (call.command() == Command.SET_FLAGS || call.command() == Command.SET_FSXATTR)
        && !protectionOf(InodeFlag.fromBits(call.argument().getInt(0), bitsOf(call))).isEmpty();
  }

  /** Appends the result to {@code out}. Both buffers are in the machine's byte order. */
  public void run(Call call, ByteBuffer out) {
    switch (call.command()) {
      case GET_FLAGS -> out.putInt(getFlags(call));
      case GET_FSXATTR -> out.putInt(getFlags(call)).putLong(0).putLong(0).putLong(0);
      case SET_FLAGS -> setFlags(call);
      case SET_FSXATTR -> {
        ByteBuffer fields = call.argument();
        if ((fields.getInt(4) | fields.getInt(12) | fields.getInt(16)) != 0) {
          throw new FxfsException(ErrorCode.UNSUPPORTED, "files have no project id or extent size");
        }
        setFlags(call);
      }
      case TRIM -> trim(call, out);
    }
  }

  private static ToIntFunction<InodeFlag> bitsOf(Call call) {
    return call.command() == Command.GET_FLAGS || call.command() == Command.SET_FLAGS
        ? InodeFlag::ioctlBit
        : InodeFlag::xflagBit;
  }

  private int getFlags(Call call) {
    return InodeFlag.toBits(vfs.getAttributes(call.inode()).flags(), bitsOf(call));
  }

  private void setFlags(Call call) {
    if (!kernelChecksOwner
        && call.uid() != 0
        && call.uid() != options.owner().uidOf(vfs.getAttributes(call.inode()))) {
      throw new FxfsException(ErrorCode.NOT_PERMITTED, "only its owner may change a file's flags");
    }
    int bits = call.argument().getInt(0);
    ToIntFunction<InodeFlag> bitOf = bitsOf(call);
    Set<InodeFlag> given = InodeFlag.fromBits(bits, bitOf);
    if (InodeFlag.toBits(given, bitOf) != bits) {
      throw new FxfsException(ErrorCode.UNSUPPORTED, "a flag that files cannot have");
    }
    vfs.changeFlags(
        call.inode(),
        old -> {
          if (!protectionOf(old).equals(protectionOf(given))) {
            require(call, CallingThread.CAP_LINUX_IMMUTABLE);
          }
          // A flag that this command has no bit for stays.
          return InodeFlag.matching(
              flag -> (bitOf.applyAsInt(flag) == 0 ? old : given).contains(flag));
        });
  }

  private static Set<InodeFlag> protectionOf(Set<InodeFlag> flags) {
    return InodeFlag.matching(
        flag ->
            flags.contains(flag) && (flag == InodeFlag.IMMUTABLE || flag == InodeFlag.APPEND_ONLY));
  }

  private void trim(Call call, ByteBuffer out) {
    require(call, CallingThread.CAP_SYS_ADMIN);
    ServerOptions.Trimmer trimmer = options.trimmer();
    if (trimmer == null) {
      throw new FxfsException(ErrorCode.UNSUPPORTED, "this file system has no device to trim");
    }
    ByteBuffer range = call.argument();
    long bytes = trimmer.trim(unsignedAt(range, 0), unsignedAt(range, 8), unsignedAt(range, 16));
    out.putLong(range.getLong(0)).putLong(bytes).putLong(range.getLong(16));
  }

  private static long unsignedAt(ByteBuffer fields, int offset) {
    long value = fields.getLong(offset);
    return value < 0 ? Long.MAX_VALUE : value;
  }

  private static void require(Call call, int capability) {
    if (!CallingThread.isPrivileged(call.thread(), call.uid(), capability)) {
      throw new FxfsException(ErrorCode.NOT_PERMITTED, "this needs capability " + capability);
    }
  }
}
