package dev.fxfs.internal.shared;

import java.util.List;
import java.util.UUID;

/**
 * Describes a shared file system. The usage lags by a heartbeat.
 *
 * @param maxWriteBytes the longest write that is atomic on this cluster
 * @param mounts the holders of its leases, which include dead mounts that nobody has noticed yet
 */
public record SharedInfo(
    UUID uuid,
    String label,
    int blockBytes,
    int maxWriteBytes,
    long usedBytes,
    long usedInodes,
    List<String> mounts) {}
