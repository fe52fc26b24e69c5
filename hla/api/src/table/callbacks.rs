//! The callbacks of `RTI::FederateAmbassador`.

table! {
    /// A virtual function of `RTI::FederateAmbassador`. Its discriminant is its vtable slot.
    Callback {
        // Federation management
        SynchronizationPointRegistrationSucceeded: Change "synchronizationPointRegistrationSucceeded" (Text);
        SynchronizationPointRegistrationFailed: Change "synchronizationPointRegistrationFailed" (Text);
        AnnounceSynchronizationPoint: Change "announceSynchronizationPoint" (Text, Text);
        FederationSynchronized: Change "federationSynchronized" (Text);
        InitiateFederateSave: Save "initiateFederateSave" (Text);
        FederationSaved: Save "federationSaved" ();
        FederationNotSaved: Save "federationNotSaved" ();
        RequestFederationRestoreSucceeded: Change "requestFederationRestoreSucceeded" (Text);
        RequestFederationRestoreFailed: Change "requestFederationRestoreFailed" (Text, Text);
        FederationRestoreBegun: Save "federationRestoreBegun" ();
        InitiateFederateRestore: Save "initiateFederateRestore" (Text, Handle);
        FederationRestored: Save "federationRestored" ();
        FederationNotRestored: Save "federationNotRestored" ();

        // Declaration management
        StartRegistrationForObjectClass: Change "startRegistrationForObjectClass" (Handle);
        StopRegistrationForObjectClass: Change "stopRegistrationForObjectClass" (Handle);
        TurnInteractionsOn: Change "turnInteractionsOn" (Handle);
        TurnInteractionsOff: Change "turnInteractionsOff" (Handle);

        // Object management
        DiscoverObjectInstance: Change "discoverObjectInstance" (Handle, Handle, Text);
        ReflectAttributeValuesAt: Message "reflectAttributeValues" (Handle, AttributeValues, Time, Text, Retraction);
        ReflectAttributeValues: Change "reflectAttributeValues" (Handle, AttributeValues, Text);
        ReceiveInteractionAt: Message "receiveInteraction" (Handle, ParameterValues, Time, Text, Retraction);
        ReceiveInteraction: Change "receiveInteraction" (Handle, ParameterValues, Text);
        RemoveObjectInstanceAt: Message "removeObjectInstance" (Handle, Time, Text, Retraction);
        RemoveObjectInstance: Change "removeObjectInstance" (Handle, Text);
        AttributesInScope: Change "attributesInScope" (Handle, Attributes);
        AttributesOutOfScope: Change "attributesOutOfScope" (Handle, Attributes);
        ProvideAttributeValueUpdate: Change "provideAttributeValueUpdate" (Handle, Attributes);
        TurnUpdatesOnForObjectInstance: Change "turnUpdatesOnForObjectInstance" (Handle, Attributes);
        TurnUpdatesOffForObjectInstance: Change "turnUpdatesOffForObjectInstance" (Handle, Attributes);

        // Ownership management
        RequestAttributeOwnershipAssumption: Change "requestAttributeOwnershipAssumption" (Handle, Attributes, Text);
        AttributeOwnershipDivestitureNotification: Change "attributeOwnershipDivestitureNotification" (Handle, Attributes);
        AttributeOwnershipAcquisitionNotification: Change "attributeOwnershipAcquisitionNotification" (Handle, Attributes);
        AttributeOwnershipUnavailable: Change "attributeOwnershipUnavailable" (Handle, Attributes);
        RequestAttributeOwnershipRelease: Change "requestAttributeOwnershipRelease" (Handle, Attributes, Text);
        ConfirmAttributeOwnershipAcquisitionCancellation: Change "confirmAttributeOwnershipAcquisitionCancellation" (Handle, Attributes);
        InformAttributeOwnership: Change "informAttributeOwnership" (Handle, Handle, Handle);
        AttributeIsNotOwned: Change "attributeIsNotOwned" (Handle, Handle);
        AttributeOwnedByRti: Change "attributeOwnedByRTI" (Handle, Handle);

        // Time management
        TimeRegulationEnabled: Change "timeRegulationEnabled" (Time);
        TimeConstrainedEnabled: Change "timeConstrainedEnabled" (Time);
        TimeAdvanceGrant: Change "timeAdvanceGrant" (Time);
        RequestRetraction: Change "requestRetraction" (Retraction);
    }
}
