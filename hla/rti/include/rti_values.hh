// Part of RTI.hh: sets, regions and times. The order of virtual functions is part of the ABI.
//
// What a factory returns belongs to the caller, who deletes it. A set grows past its capacity.

class Region {
public:
    virtual ~Region() {}
    virtual ULong getRangeLowerBound(ExtentIndex extent, DimensionHandle dimension) const = 0;
    virtual ULong getRangeUpperBound(ExtentIndex extent, DimensionHandle dimension) const = 0;
    virtual void setRangeLowerBound(ExtentIndex extent, DimensionHandle dimension, ULong bound) = 0;
    virtual void setRangeUpperBound(ExtentIndex extent, DimensionHandle dimension, ULong bound) = 0;
    virtual SpaceHandle getSpaceHandle() const = 0;
    virtual ULong getNumberOfExtents() const = 0;
    virtual ULong getRangeLowerBoundNotificationLimit(ExtentIndex extent,
                                                      DimensionHandle dimension) const = 0;
    virtual ULong getRangeUpperBoundNotificationLimit(ExtentIndex extent,
                                                      DimensionHandle dimension) const = 0;
};

class AttributeHandleSet {
public:
    virtual ~AttributeHandleSet() {}
    virtual ULong size() const = 0;
    virtual AttributeHandle getHandle(ULong index) const = 0;
    virtual void add(AttributeHandle attribute) = 0;
    virtual void remove(AttributeHandle attribute) = 0;
    // Removes every member.
    virtual void empty() = 0;
    virtual Boolean isEmpty() const = 0;
    virtual Boolean isMember(AttributeHandle attribute) const = 0;
};

class AttributeHandleSetFactory {
public:
    static AttributeHandleSet* create(ULong capacity);
};

class FederateHandleSet {
public:
    virtual ~FederateHandleSet() {}
    virtual ULong size() const = 0;
    virtual FederateHandle getHandle(ULong index) const = 0;
    virtual void add(FederateHandle federate) = 0;
    virtual void remove(FederateHandle federate) = 0;
    virtual void empty() = 0;
    virtual Boolean isMember(FederateHandle federate) const = 0;
};

class FederateHandleSetFactory {
public:
    static FederateHandleSet* create(ULong capacity);
};

class AttributeHandleValuePairSet {
public:
    virtual ~AttributeHandleValuePairSet() {}
    virtual ULong size() const = 0;
    virtual Handle getHandle(ULong index) const = 0;
    virtual ULong getValueLength(ULong index) const = 0;
    // Copies a value into `buffer`, which must have room for it, and sets `length`.
    virtual void getValue(ULong index, char* buffer, ULong& length) const = 0;
    virtual char* getValuePointer(ULong index, ULong& length) const = 0;
    // These three are for the sets that callbacks are given.
    virtual TransportType getTransportType(ULong index) const = 0;
    virtual OrderType getOrderType(ULong index) const = 0;
    virtual Region* getRegion(ULong index) const = 0;
    virtual void add(Handle attribute, const char* value, ULong length) = 0;
    virtual void remove(Handle attribute) = 0;
    virtual void moveFrom(const AttributeHandleValuePairSet& source, ULong& index) = 0;
    virtual void empty() = 0;
    virtual ULong start() const = 0;
    virtual ULong valid(ULong index) const = 0;
    virtual ULong next(ULong index) const = 0;
};

class AttributeSetFactory {
public:
    static AttributeHandleValuePairSet* create(ULong capacity);
};

class ParameterHandleValuePairSet {
public:
    virtual ~ParameterHandleValuePairSet() {}
    virtual ULong size() const = 0;
    virtual Handle getHandle(ULong index) const = 0;
    virtual ULong getValueLength(ULong index) const = 0;
    virtual void getValue(ULong index, char* buffer, ULong& length) const = 0;
    virtual char* getValuePointer(ULong index, ULong& length) const = 0;
    virtual TransportType getTransportType() const = 0;
    virtual OrderType getOrderType() const = 0;
    virtual Region* getRegion() const = 0;
    virtual void add(Handle parameter, const char* value, ULong length) = 0;
    virtual void remove(Handle parameter) = 0;
    virtual void moveFrom(const ParameterHandleValuePairSet& source, ULong& index) = 0;
    virtual void empty() = 0;
    virtual ULong start() const = 0;
    virtual ULong valid(ULong index) const = 0;
    virtual ULong next(ULong index) const = 0;
};

class ParameterSetFactory {
public:
    static ParameterHandleValuePairSet* create(ULong capacity);
};

// A simulation time. fedtime.hh has the usual class; a federate may bring its own.
class FedTime {
public:
    FedTime() = default;
    FedTime(const FedTime&) = default;
    virtual ~FedTime() {}
    virtual void setZero() = 0;
    virtual Boolean isZero() = 0;
    virtual void setEpsilon() = 0;
    virtual void setPositiveInfinity() = 0;
    virtual Boolean isPositiveInfinity() = 0;
    virtual FedTime& operator+=(const FedTime& other) = 0;
    virtual FedTime& operator-=(const FedTime& other) = 0;
    virtual Boolean operator<=(const FedTime& other) const = 0;
    virtual Boolean operator<(const FedTime& other) const = 0;
    virtual Boolean operator>=(const FedTime& other) const = 0;
    virtual Boolean operator>(const FedTime& other) const = 0;
    virtual Boolean operator==(const FedTime& other) const = 0;
    virtual FedTime& operator=(const FedTime& other) = 0;
    virtual int encodedLength() const = 0;
    virtual void encode(char* buffer) const = 0;
    virtual int getPrintableLength() const = 0;
    virtual void getPrintableString(char* buffer) = 0;
};

// Makes the times that callbacks are given. A federate with its own time class defines these two,
// which is why they keep the standard's exception specification.
class FedTimeFactory {
public:
    static FedTime* makeZero() RTI_THROW((MemoryExhausted));
    static FedTime* decode(const char* buffer) RTI_THROW((MemoryExhausted));
};
