// Part of RTI.hh: the exceptions.

class Exception {
public:
    ULong _serial;
    char* _reason;
    const char* _name;

    Exception(const char* reason);
    Exception(ULong serial, const char* reason = nullptr);
    Exception(const Exception& other);
    Exception& operator=(const Exception& other);
    virtual ~Exception();
#ifndef PACELINE_RTI_NARROW
    virtual Exception* cloneSelf() const noexcept = 0;
    virtual void throwSelf() const = 0;
#endif
    // The name and the reason in one line.
    const std::string displayMe() const;
};

#ifdef PACELINE_RTI_NARROW
#define PACELINE_SELF(Name)
#else
#define PACELINE_SELF(Name)                                                    \
    Exception* cloneSelf() const noexcept override { return new Name(*this); } \
    void throwSelf() const override { throw *this; }
#endif

#define PACELINE_EXCEPTION(Name)                                                       \
    class Name : public Exception {                                                    \
    public:                                                                            \
        static const char* _ex;                                                        \
        Name(const char* reason) : Exception(reason) { _name = #Name; }                \
        Name(ULong serial, const char* reason = nullptr) : Exception(serial, reason) { \
            _name = #Name;                                                             \
        }                                                                              \
        PACELINE_SELF(Name)                                                            \
    };

PACELINE_EXCEPTION(ArrayIndexOutOfBounds)
PACELINE_EXCEPTION(AsynchronousDeliveryAlreadyDisabled)
PACELINE_EXCEPTION(AsynchronousDeliveryAlreadyEnabled)
PACELINE_EXCEPTION(AttributeAcquisitionWasNotCanceled)
PACELINE_EXCEPTION(AttributeAcquisitionWasNotRequested)
PACELINE_EXCEPTION(AttributeAlreadyBeingAcquired)
PACELINE_EXCEPTION(AttributeAlreadyBeingDivested)
PACELINE_EXCEPTION(AttributeAlreadyOwned)
PACELINE_EXCEPTION(AttributeDivestitureWasNotRequested)
PACELINE_EXCEPTION(AttributeNotDefined)
PACELINE_EXCEPTION(AttributeNotKnown)
PACELINE_EXCEPTION(AttributeNotOwned)
PACELINE_EXCEPTION(AttributeNotPublished)
PACELINE_EXCEPTION(ConcurrentAccessAttempted)
PACELINE_EXCEPTION(CouldNotDiscover)
PACELINE_EXCEPTION(CouldNotOpenFED)
PACELINE_EXCEPTION(CouldNotRestore)
PACELINE_EXCEPTION(DeletePrivilegeNotHeld)
PACELINE_EXCEPTION(DimensionNotDefined)
PACELINE_EXCEPTION(EnableTimeConstrainedPending)
PACELINE_EXCEPTION(EnableTimeConstrainedWasNotPending)
PACELINE_EXCEPTION(EnableTimeRegulationPending)
PACELINE_EXCEPTION(EnableTimeRegulationWasNotPending)
PACELINE_EXCEPTION(ErrorReadingFED)
PACELINE_EXCEPTION(EventNotKnown)
PACELINE_EXCEPTION(FederateAlreadyExecutionMember)
PACELINE_EXCEPTION(FederateInternalError)
PACELINE_EXCEPTION(FederateLoggingServiceCalls)
PACELINE_EXCEPTION(FederateNotExecutionMember)
PACELINE_EXCEPTION(FederateOwnsAttributes)
PACELINE_EXCEPTION(FederateWasNotAskedToReleaseAttribute)
PACELINE_EXCEPTION(FederatesCurrentlyJoined)
PACELINE_EXCEPTION(FederationExecutionAlreadyExists)
PACELINE_EXCEPTION(FederationExecutionDoesNotExist)
PACELINE_EXCEPTION(FederationTimeAlreadyPassed)
PACELINE_EXCEPTION(HandleValuePairMaximumExceeded)
PACELINE_EXCEPTION(InteractionClassNotDefined)
PACELINE_EXCEPTION(InteractionClassNotKnown)
PACELINE_EXCEPTION(InteractionClassNotPublished)
PACELINE_EXCEPTION(InteractionClassNotSubscribed)
PACELINE_EXCEPTION(InteractionParameterNotDefined)
PACELINE_EXCEPTION(InteractionParameterNotKnown)
PACELINE_EXCEPTION(InvalidExtents)
PACELINE_EXCEPTION(InvalidFederationTime)
PACELINE_EXCEPTION(InvalidHandleValuePairSetContext)
PACELINE_EXCEPTION(InvalidLookahead)
PACELINE_EXCEPTION(InvalidOrderingHandle)
PACELINE_EXCEPTION(InvalidRegionContext)
PACELINE_EXCEPTION(InvalidResignAction)
PACELINE_EXCEPTION(InvalidRetractionHandle)
PACELINE_EXCEPTION(InvalidTransportationHandle)
PACELINE_EXCEPTION(MemoryExhausted)
PACELINE_EXCEPTION(NameNotFound)
PACELINE_EXCEPTION(ObjectAlreadyRegistered)
PACELINE_EXCEPTION(ObjectClassNotDefined)
PACELINE_EXCEPTION(ObjectClassNotKnown)
PACELINE_EXCEPTION(ObjectClassNotPublished)
PACELINE_EXCEPTION(ObjectClassNotSubscribed)
PACELINE_EXCEPTION(ObjectNotKnown)
PACELINE_EXCEPTION(OwnershipAcquisitionPending)
PACELINE_EXCEPTION(RTIinternalError)
PACELINE_EXCEPTION(RegionInUse)
PACELINE_EXCEPTION(RegionNotKnown)
PACELINE_EXCEPTION(RestoreInProgress)
PACELINE_EXCEPTION(RestoreNotRequested)
PACELINE_EXCEPTION(SaveInProgress)
PACELINE_EXCEPTION(SaveNotInitiated)
PACELINE_EXCEPTION(SpaceNotDefined)
PACELINE_EXCEPTION(SpecifiedSaveLabelDoesNotExist)
PACELINE_EXCEPTION(SynchronizationPointLabelWasNotAnnounced)
PACELINE_EXCEPTION(TimeAdvanceAlreadyInProgress)
PACELINE_EXCEPTION(TimeAdvanceWasNotInProgress)
PACELINE_EXCEPTION(TimeConstrainedAlreadyEnabled)
PACELINE_EXCEPTION(TimeConstrainedWasNotEnabled)
PACELINE_EXCEPTION(TimeRegulationAlreadyEnabled)
PACELINE_EXCEPTION(TimeRegulationWasNotEnabled)
PACELINE_EXCEPTION(UnableToPerformSave)
PACELINE_EXCEPTION(ValueCountExceeded)
PACELINE_EXCEPTION(ValueLengthExceeded)

#undef PACELINE_EXCEPTION
#undef PACELINE_SELF
